"""The members of a .npz file."""

from pseudospec_cli.files.readers.numpy_files import npz_headers as npz_headers
