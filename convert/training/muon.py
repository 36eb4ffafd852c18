"""An optimizer that learns more from a short run than Adam alone."""

from __future__ import annotations

import keras
import tensorflow as tf

# The Newton-Schulz polynomial of Jordan et al. (2024), which drives singular values towards one.
_COEFFICIENTS, _ITERATIONS = (3.4445, -4.7750, 2.0315), 5
_LEAST_SIDE = 16
_ADAM_UPDATE_RMS = 0.25  # so that both kinds of step suit one learning rate


def _orthogonal(matrix: tf.Tensor) -> tf.Tensor:
    is_tall = matrix.shape[0] > matrix.shape[1]
    x = tf.transpose(matrix) if is_tall else matrix
    x /= tf.norm(x) + 1e-12
    a, b, c = _COEFFICIENTS
    for _ in range(_ITERATIONS):
        gram = tf.matmul(x, x, transpose_b=True)
        x = a * x + (b * gram + c * gram @ gram) @ x
    return tf.transpose(x) if is_tall else x


class Muon(keras.optimizers.AdamW):
    """A kernel steps along its orthogonalised momentum. Vectors and thin kernels take Adam's step."""

    def update_step(self, gradient: tf.Tensor, variable: tf.Variable, learning_rate: tf.Tensor) -> None:
        outputs = variable.shape[-1]
        inputs = tf.TensorShape(variable.shape[:-1]).num_elements()
        if min(inputs, outputs) < _LEAST_SIDE:
            super().update_step(gradient, variable, learning_rate)
            return
        momentum = self._momentums[self._get_variable_index(variable)]
        self.assign(momentum, self.beta_1 * momentum + gradient)
        direction = _orthogonal(tf.reshape(gradient + self.beta_1 * momentum, (inputs, outputs)))
        size = learning_rate * _ADAM_UPDATE_RMS * max(inputs, outputs) ** 0.5
        self.assign_sub(variable, size * tf.reshape(direction, variable.shape))
