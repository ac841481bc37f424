"""Our versions of the figures and tables of Luo & Chen 2021. `run` makes and writes them."""
