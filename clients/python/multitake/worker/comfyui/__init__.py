"""A back end that runs exported workflows on a ComfyUI."""

from multitake.worker.comfyui.runner import ComfyUI

__all__ = ["ComfyUI"]
