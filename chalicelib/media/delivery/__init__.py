"""Renditions and exports: files that are made from a picture when they are first asked for."""
