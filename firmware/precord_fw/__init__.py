"""Precord's MicroPython firmware."""
