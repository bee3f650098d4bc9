"""Parquet tables, which only some builds of GDAL can read."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...core.messages import AltigridError, tr
from ..columns.numbers import each_distinct
from ..gdal_calls import gdal
from ..imports.feature_records import feature_records
from ..layers.features import Features
from ..layers.files import read_layer
from ..layers.geopackage import open_layer
from ..records import ImportOptions, Records


def is_parquet(head: bytes) -> bool:
    return bool(re.match(rb"PAR1[^\t -~]", head))


def parquet_features(path: Path) -> Features:
    """The table, with the text of its categorical columns, which GDAL gives as numbers."""
    if gdal.GetDriverByName("Parquet") is None:
        text = tr(
            "It is a Parquet file, and this build of GDAL has no Parquet driver. Save it as CSV."
        )
        raise AltigridError(text)
    features = read_layer(path)
    with open_layer(path, None) as (dataset, layer):
        for field in layer.schema:
            if domain := field.GetDomainName():
                labels = dataset.GetFieldDomain(domain).GetEnumeration()
                codes = np.ma.filled(features.columns[field.name], -1).astype(str)
                features.columns[field.name] = each_distinct(labels.get, codes, object)
    return features


def read_parquet(path: Path, options: ImportOptions) -> Records:
    return feature_records(parquet_features(path), options)
