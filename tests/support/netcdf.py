"""Small netCDF files for the formats of which there is no real sample."""

import numpy as np
from osgeo import gdal, gdal_array


def write_netcdf(path, variables, classic=False, driver="netCDF", **attributes):
    """`variables` maps a path to its values, or to (values, units) and any attributes as a dict.

    Floats get NaN's fill value.
    """
    dataset = gdal.GetDriverByName(driver).CreateMultiDimensional(
        str(path), [], ["FORMAT=NC"] * classic
    )
    root = dataset.GetRootGroup()
    groups, dimensions = {"": root}, {}
    for key, text in attributes.items():
        root.CreateAttribute(key, [], gdal.ExtendedDataType.CreateString()).Write(str(text))
    for name, given in variables.items():
        values, units, *labels = given if isinstance(given, tuple) else (given, None)
        if isinstance(values, list) and isinstance(values[0], str):
            text, count = gdal.ExtendedDataType.CreateString(), [dimensions[len(values)]]
            root.CreateMDArray(name, count, text).Write(values)
            continue
        values, (*folders, leaf), where = np.asarray(values), name.split("/"), ""
        for folder in folders:
            parent, where = groups[where], f"{where}/{folder}"
            groups[where] = groups.get(where) or parent.CreateGroup(folder)
        for size in set(values.shape) - set(dimensions):
            dimensions[size] = root.CreateDimension(f"n{size}", None, None, size)
        kind = gdal.ExtendedDataType.Create(gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype))
        array = groups[where].CreateMDArray(leaf, [dimensions[size] for size in values.shape], kind)
        if units:
            array.SetUnit(units)
        for key, text in dict(*labels).items():
            array.CreateAttribute(key, [], gdal.ExtendedDataType.CreateString()).Write(text)
        if values.dtype.kind == "f":
            array.SetNoDataValueDouble(-9e9)
        array.WriteArray(np.where(values != values, -9e9, values).astype(values.dtype))
    return path
