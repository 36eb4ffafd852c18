"""Batch normalisation that trains quickly on a CPU."""

from __future__ import annotations

import keras
import tensorflow as tf


class BatchNorm(keras.layers.BatchNormalization):
    """Keras's layer, trained through TensorFlow's fused kernel instead of a dozen passes over memory."""

    def __init__(self, name: str) -> None:
        # Short runs need running statistics that keep up with the weights.
        super().__init__(momentum=0.95, name=name)

    def call(self, inputs: tf.Tensor, training: bool | None = None, mask: None = None) -> tf.Tensor:
        if not (training and self.trainable):
            return super().call(inputs, training=False)
        rows = tf.reshape(inputs, (1, 1, -1, inputs.shape[-1]))
        normed, mean, variance = tf.compat.v1.nn.fused_batch_norm(
            rows, self.gamma, self.beta, epsilon=self.epsilon
        )
        for running, latest in ((self.moving_mean, mean), (self.moving_variance, variance)):
            running.assign(running * self.momentum + latest * (1 - self.momentum))
        return tf.reshape(normed, tf.shape(inputs))
