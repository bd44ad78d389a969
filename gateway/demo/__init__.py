"""The demo: a scripted conversation through a real node, told as a timeline."""

from gateway.demo import ambulance, fire, police
from gateway.demo.play import DemoFailed, Play

__all__ = ["SCRIPTS", "DemoFailed", "Play"]

SCRIPTS = {"PCR": police.perform, "ZZS": ambulance.perform, "HZS": fire.perform}
