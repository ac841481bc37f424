"""Stations and tours for fleets that are too small to give each station a drone."""
