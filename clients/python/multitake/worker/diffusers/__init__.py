"""A back end that runs a diffusers pipeline. Only starting it needs the `diffusers` extra."""

from multitake.worker.diffusers.backend import Diffusers

__all__ = ["Diffusers"]
