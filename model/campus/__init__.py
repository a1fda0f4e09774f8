"""What a campus is: its site, technologies, tariffs and hourly profiles."""
