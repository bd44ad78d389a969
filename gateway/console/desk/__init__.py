"""The dispatcher's desk at /desk. Its rules are in the centre; this only shows and passes on."""

from gateway.console.desk import actions, live, page

BLUEPRINTS = (page.pages, live.pages, actions.pages)
