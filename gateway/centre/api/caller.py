"""The first argument of each method of `Centre`, under the name that released programs import."""

from gateway.centre.access import Actor

Caller = Actor
