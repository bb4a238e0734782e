"""Implement `mpexp prove`, which proves a method's worst case, or checks a stored proof."""

from argparse import Namespace

from mpexp._internal.errors import UserError
from mpexp._internal.screen import Screen
from mpexp.proofs.check_certificate import InvalidCertificate, check_file
from mpexp.proofs.proof import statement


def main(args: Namespace) -> int:
    """Run `mpexp prove`, and return its exit status."""
    if args.check is None:
        from mpexp.config.composer import ConfigComposer
        from mpexp.proofs.prove import prove

        screen = Screen()
        print(prove(ConfigComposer(args.config_dir, args.words, screen.notify), args.words, screen))
        return 0
    if args.words or args.config_dir:
        raise UserError("--check reads everything from the certificate, so it takes no settings.")
    try:
        certificate, proved = check_file(args.check)
    except InvalidCertificate as error:
        raise UserError(f"{args.check} is not a valid certificate: {error}.") from None
    print("The certificate is valid, for the method whose coefficients it lists.")
    print(*statement(certificate, proved), sep="\n")
    return 0
