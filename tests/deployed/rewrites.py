"""Everything that differs between the template for AWS and the one that ministack gets.

docs/how-to/deploy.md lists each entry of REWRITES as unproved. Run as a program, this module is the
`multitake` command with the rewrites applied to the template that it builds, and without
the smoke test's steps in SKIPPED. The real command skips none.
"""

import json
import os
import re
from functools import partial

from chalicelib.cli import smoke
from chalicelib.cli.main import main
from chalicelib.deploy import template


def _replace(document, pattern, replacement):
    text, count = re.subn(pattern, replacement, json.dumps(document))
    assert count, f"The template no longer has {pattern}, so this rewrite can go."
    return json.loads(text)


def gateway_addresses(document, host):
    return _replace(
        document,
        r"(http|ws)s://(\$\{\w+\})\.execute-api\.\$\{AWS::Region\}\.\$\{AWS::URLSuffix\}",
        rf"\1://{host}/_aws/execute-api/\2",
    )


def media_address(document, host):
    return _replace(
        document, r"https://\$\{MediaDistribution\.DomainName\}", f"http://{host}/${{Bucket}}"
    )


def metric_math_alarms(document, host):
    resources = document["Resources"]
    kept = {name: r for name, r in resources.items() if "Metrics" not in r.get("Properties", {})}
    assert kept != resources, "No alarm uses metric math, so this rewrite can go."
    return document | {"Resources": kept}


def binary_types(document, host):
    """ministack reads them from the API's property, and not from its definition."""
    api = document["Resources"]["RestAPI"]["Properties"]
    api["BinaryMediaTypes"] = api["DefinitionBody"]["x-amazon-apigateway-binary-media-types"]
    return document


REWRITES = [gateway_addresses, media_address, metric_math_alarms, binary_types]
SKIPPED = {
    "rendition": "ministack has no CDN to fall back on a function.",
    "private_prefix": "ministack has no CDN, and lets anyone read a bucket.",
}


if __name__ == "__main__":
    merge = template.merge

    def merge_for_ministack(*arguments, **options):
        document = merge(*arguments, **options)
        for rewrite in REWRITES:
            document = rewrite(document, os.environ["AWS_ENDPOINT_URL"].removeprefix("http://"))
        return document

    template.merge = merge_for_ministack
    smoke.run = partial(smoke.run, skip=SKIPPED)
    main()
