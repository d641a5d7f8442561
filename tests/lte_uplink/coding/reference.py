"""A plain turbo decoder in floating point, with no windows and no early stop, to judge the fast one by."""

import numpy as np

from lte_uplink.coding.encoder import interleaver

# The trellis, as [state, input bit], from the polynomials. The newest bit of a state is its highest.
_STATE, _INPUT = np.mgrid[:8, :2]
_ENTERING = (_INPUT ^ _STATE >> 1 ^ _STATE) & 1
_PARITY = (_ENTERING ^ _STATE >> 2 ^ _STATE) & 1
_NEXT = _ENTERING << 2 | _STATE >> 1
_ARRIVING = np.argsort(_NEXT.ravel()).reshape(8, 2)


def reference_decode(llrs, iterations, scaling=0.75):
    """LLRs [block, codeword bit] to the posterior LLRs [block, bit] of max-log-MAP."""
    size = llrs.shape[1] // 3 - 4
    x, *parities = llrs[:, : 3 * size].reshape(-1, size, 3).T
    tails = llrs[:, 3 * size :].T.reshape(2, 3, 2, -1)
    prior, posterior = np.zeros_like(x), np.zeros_like(x)
    for _ in range(iterations):
        for order, parity, tail in zip((np.arange(size), interleaver(size)), parities, tails, strict=True):
            known = (x + prior)[order]
            posterior[order] = _bcjr(np.vstack([known, tail[:, 0]]), np.vstack([parity, tail[:, 1]]))[:size]
            prior[order] = scaling * (posterior[order] - known)
    return posterior.T


def _bcjr(x, z):
    branches = -x[:, None, None] * _INPUT[..., None] - z[:, None, None] * _PARITY[..., None]
    alpha, beta = np.full((2, len(x) + 1, 8, x.shape[1]), -np.inf)
    alpha[0, 0] = beta[-1, 0] = 0
    for step, branch in enumerate(branches):
        alpha[step + 1] = (alpha[step, :, None] + branch).reshape(16, -1)[_ARRIVING].max(axis=1)
    for step in reversed(range(len(x))):
        beta[step] = (beta[step + 1, _NEXT] + branches[step]).max(axis=1)
    best = (alpha[:-1, :, None] + branches + beta[1:, _NEXT]).max(axis=1)
    return best[:, 0] - best[:, 1]
