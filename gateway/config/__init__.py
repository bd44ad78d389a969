"""The settings of one deployment, read from one TOML file."""

from gateway.config.loading import CONFIG_VARIABLE, load_config, parse_config
from gateway.config.model import Config

__all__ = ["CONFIG_VARIABLE", "Config", "load_config", "parse_config"]
