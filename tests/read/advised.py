"""Follow a refusal's advice, as a user would."""

import json
import re

from fimjax._read.files import read_curves

ADVICE = re.compile(r"(?:Give|; or) (\w+=.*?) \((--.*?)\) for (.*? channels?)(?=[;.])")


def as_keywords(python):
    return json.loads("{" + re.sub(r"(\w+)=", r'"\1": ', python) + "}")


def read_as_advised(path):
    """Return the curves, and the keywords of the first advice if the file was refused."""
    try:
        return read_curves(path), {}
    except ValueError as error:
        if not (advice := ADVICE.search(str(error))):
            raise
    keywords = as_keywords(advice[1])
    return read_curves(path, **keywords), keywords
