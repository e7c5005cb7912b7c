"""Writing the certificates that `verification/checker.py` verifies.

Nothing here has to be trusted: it only searches for a dual point, and the checker judges that.
"""

from verification.certificates.write import Bounds, NoCertificate, write_certificate

__all__ = ["Bounds", "NoCertificate", "write_certificate"]
