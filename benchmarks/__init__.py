"""Measurements of speed and memory. ``make bench`` runs them all; they need Linux."""
