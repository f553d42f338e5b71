"""Reading a report's page without a browser."""

import base64
import gzip
import json
import re

import numpy as np
import pandas as pd


def without_scripts(page):
    """The page up to its data and scripts, which come last. Among them, plotly.js holds all kinds of text."""
    return page[: page.rindex('<script type="application/json" id="content">')]


def unpacked(table):
    """A table of `PageData` as a DataFrame."""
    numbers, labels = (gzip.decompress(base64.b64decode(table[key])) for key in ("numbers", "labels"))
    rows = pd.DataFrame(np.frombuffer(numbers, "<f8").reshape(len(table["columns"]), -1).T, columns=table["columns"])
    return rows.assign(**{name: rows[name].map(dict(enumerate(each))) for name, each in json.loads(labels).items()})


def embedded_table(page, name):
    content = json.loads(re.search(r'id="content">(.*?)</script>', page)[1])
    return unpacked(content["tables"][name])
