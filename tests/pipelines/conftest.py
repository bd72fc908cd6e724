"""`make diffusers-test` runs these, in an environment that has the diffusers extra."""

import functools
import os

import pytest

os.environ["HF_HUB_OFFLINE"] = "1"
os.environ.setdefault("OMP_NUM_THREADS", "1")

from multitake.worker.diffusers import Diffusers
from tests.pipelines import tiny


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """The folder of a tiny pipeline."""

    @functools.cache
    def save(name="stable_diffusion", **how):
        folder = tmp_path_factory.mktemp("model") / name
        getattr(tiny, name)(**how).save_pretrained(folder)
        return folder

    return save


@pytest.fixture(scope="session")
def loaded(saved):
    """A started back end for a tiny pipeline."""

    @functools.cache
    def load(name="stable_diffusion", **how):
        backend = Diffusers(saved(name, **how), "cpu")
        backend.start(print)
        return backend

    return load
