"""Time → series: choosing columns and meters, and making a checked hourly year of them."""
