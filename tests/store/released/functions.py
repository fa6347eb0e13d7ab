"""The user's functions that the released files name. Like the files, they never change."""

import jax
import jax.numpy as jnp
import numpy as np


def roughness(curves, t):
    return np.column_stack([np.abs(np.diff(curves, axis=1)).mean(axis=1), t[curves.argmax(axis=1)]])


def init(key, scores, n_clusters):
    hidden = jax.random.normal(key, (4, scores.shape[1]))
    return {"hidden": hidden, "out": jnp.zeros((n_clusters, 4)), "bias": jnp.zeros(n_clusters)}


def network(params, z):
    return params["out"] @ jnp.tanh(params["hidden"] @ z) + params["bias"]


FUNCTIONS = {"roughness": roughness, "init": init, "network": network}
