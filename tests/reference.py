"""The paper's formulas in plain NumPy loops. They share nothing with the package."""

import numpy as np


def posterior(alpha, bias, scores):
    odds = np.exp(scores @ alpha.T + bias)
    return odds / odds.sum(axis=1, keepdims=True)


def objective(alpha, bias, scores, penalty):
    p = posterior(alpha, bias, scores)
    return np.sum(p * np.log(p / p.mean(axis=0))) / len(p) - penalty * np.sum(alpha**2)


def gradient(alpha, bias, scores, penalty):
    p = posterior(alpha, bias, scores)
    d_alpha, d_bias = -2 * penalty * alpha, np.zeros_like(bias)
    for z, row in zip(scores, p, strict=True):
        ratio = np.log(row / p.mean(axis=0))
        for y in range(len(bias)):
            term = row[y] * (ratio[y] - row @ ratio) / len(p)
            d_alpha[y] += term * z
            d_bias[y] += term
    return d_alpha, d_bias


def kernel(scores, v):
    n = len(scores)
    distance = np.linalg.norm(scores[:, None] - scores, axis=2)
    near = [[j for j in np.argsort(distance[i]) if j != i][:v] for i in range(n)]
    sigma = [distance[i, near[i][-1]] for i in range(n)]
    matrix = np.eye(n)
    for i in range(n):
        for j in near[i]:
            matrix[i, j] = matrix[j, i] = np.exp(-(distance[i, j] ** 2) / (2 * sigma[i] * sigma[j]))
    return matrix


def smi_weights(scores, v, falling_priors):
    """Return the terms of eq. (v11), (n, k)."""
    vectors = np.linalg.eigh(kernel(scores, v))[1][:, ::-1][:, : len(falling_priors)]
    positive = np.maximum(vectors * np.sign(vectors.sum(axis=0)), 0)
    return falling_priors * positive / positive.sum(axis=0)
