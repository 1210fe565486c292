from solver.certify.writing import packed


def write_certificate(path, certificate):
    """Unlike the solver, this writes a certificate whether it is true or not."""
    path.write_bytes(packed(certificate))
