"""The protocols that users implement, and the values that cross them. `lte_uplink` exports them all."""
