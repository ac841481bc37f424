"""Independent answers and random inputs, by which both the benchmarks and the tests judge the product."""
