"""The investment side of the model: from orders to capacities, and the constraints on orders."""
