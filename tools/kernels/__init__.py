"""Reads from ONNX Runtime's binaries which operators, versions and types each platform has kernels for."""
