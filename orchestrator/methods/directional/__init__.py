"""The methods ds, adis and directional_importance, which sample directions, and their parts."""
