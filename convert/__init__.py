"""Networks, training, int8 export and evaluation."""
