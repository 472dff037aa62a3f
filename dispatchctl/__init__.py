"""Alarm terminal and dispatch system for a Belgian fire and rescue zone."""

__version__ = "0.1.0"
