"""What every layer may use: errors and findings, files, geometry, progress, and the compiling of kernels."""
