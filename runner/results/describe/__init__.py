"""From the model's objects to the fields and sentences of the results."""
