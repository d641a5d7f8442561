"""Channels in files: the containers, each tool's layout, replay and saving."""
