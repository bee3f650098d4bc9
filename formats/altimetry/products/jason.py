"""The geophysical data records of Jason, and of the missions that share their layouts."""

from dataclasses import replace

from .product import Product, Rate

JASON_GDR_E = Product(
    "Jason GDR-C/D/E, SARAL",
    Rate("time", "lat", "lon", "alt", "range_ku range"),
    Rate("time_[24]0hz", "lat_[24]0hz", "lon_[24]0hz", "alt_[24]0hz", "range_20hz_ku range_40hz"),
    "ssha",
    "mean_sea_surface mean_sea_surface_sol1 mean_sea_surface_sol2",
    {
        "dry": "model_dry_tropo_corr",
        "wet": "rad_wet_tropo_corr model_wet_tropo_corr",
        "iono": "iono_corr_alt_ku iono_corr_gim(_ku)?",
        "ssb": "sea_state_bias(_ku)?",
        "solid_tide": "solid_earth_tide",
        "ocean_tide": "ocean_tide_sol1 ocean_tide_sol2",
        "long_tide": "? ocean_tide_non_equil",
        "pole_tide": "pole_tide",
        "internal_tide": "? internal_tide",
        "barometer": "inv_bar_corr",
        "fluctuations": "hf_fluctuations_corr ?",
    },
    {
        "wet_model": "model_wet_tropo_corr",
        "iono_model": "iono_corr_gim(_ku)?",
        "mdt": "mean_topography",
        "swh": "swh(_ku)?",
        "sigma0": "sig0(_ku)?",
        "range_rms": "range_rms(_ku)?",
        "range_count": "range_numval(_ku)?",
        "surface": "surface_type",
        "ice": "ice_flag",
        "rain": "rain_flag",
    },
    topex=True,
    validity={"qual_alt_1hz_range(_ku)?|alt_quality_flag": (0,), "range_used_(20hz_ku|40hz)": (0,)},
)

JASON_GDR_F = Product(
    "Jason GDR-F, Sentinel-6",
    Rate(
        "data_01/time",
        "data_01/latitude",
        "data_01/longitude",
        "data_01/altitude",
        "data_01/ku/range_ocean",
    ),
    Rate(
        "data_20(/ku)?/time",
        "data_20(/ku)?/latitude",
        "data_20(/ku)?/longitude",
        "data_20(/ku)?/altitude",
        "data_20/ku/range_ocean",
    ),
    "data_01/ku/ssha",
    "data_01/mean_sea_surface_(sol1|cnescls) data_01/mean_sea_surface_(sol2|dtu)",
    {
        "dry": "data_01/model_dry_tropo_cor_measurement_altitude "
        "data_01/model_dry_tropo_cor_zero_altitude",
        "wet": "data_01/rad_wet_tropo_cor data_01/model_wet_tropo_cor_measurement_altitude",
        "iono": "data_01(/ku)?/iono_cor_alt_filtered data_01(/ku)?/iono_cor_alt data_01/ku/iono_cor_gim",
        "ssb": "data_01/ku/sea_state_bias",
        "solid_tide": "data_01/solid_earth_tide",
        "ocean_tide": "data_01/ocean_tide_(sol2|fes) data_01/ocean_tide_(sol1|got)",
        "long_tide": "data_01/ocean_tide_non_eq ?",
        "pole_tide": "data_01/pole_tide",
        "internal_tide": "data_01/internal_tide(_hret)? ?",
        "dac": "data_01/dac data_01/inv_bar_cor",
        "slope": "? data_01/surface_slope_cor",
    },
    {
        "wet_model": "data_01/model_wet_tropo_cor_measurement_altitude "
        "data_01/model_wet_tropo_cor_zero_altitude",
        "iono_model": "data_01/ku/iono_cor_gim",
        "mdt": "data_01/mean_dynamic_topography",
        "swh": "data_01/ku/swh_ocean",
        "sigma0": "data_01/ku/sig0_ocean",
        "range_rms": "data_01/ku/range_ocean_rms",
        "range_count": "data_01/ku/range_ocean_numval",
        "surface": "data_01/surface_classification_flag",
        "ice": "data_01/ice_flag data_01/rad_sea_ice_flag",
        "rain": "data_01/rain_flag",
    },
    validity={"data_(01|20)/ku/range_ocean(_compression)?_qual": (0,)},
)

TOPEX_GDR_F = Product(
    "TOPEX/Poseidon GDR-F",
    Rate("time", "latitude", "longitude", "altitude altitude_cnes", "range_ku range_ku_mgdr"),
    Rate("time_20hz", "latitude_20hz", "longitude_20hz", "altitude_20hz", "range_20hz_ku"),
    "ssha ssha_mgdr",
    "mean_sea_surface_cnescls mean_sea_surface_dtu",
    {
        "dry": "model_dry_tropo_cor_measurement_altitude model_dry_tropo_cor_zero_altitude",
        "wet": "rad_wet_tropo_cor composite_wet_tropo_gpd model_wet_tropo_cor_.*",
        "iono": "iono_cor_alt_ku iono_cor_doris iono_cor_gim_ku",
        "ssb": "sea_state_bias_ku sea_state_bias_ku_mgdr",
        "solid_tide": "solid_earth_tide",
        "ocean_tide": "ocean_tide_fes ocean_tide_got",
        "long_tide": "ocean_tide_non_eq ?",
        "pole_tide": "pole_tide",
        "internal_tide": "internal_tide_hret ?",
        "dac": "dac inv_bar_cor",
        "mass_centre": "cg_to_altimeter_timevarying_offset ?",
    },
    {
        "wet_model": "model_wet_tropo_cor_(measurement|zero)_altitude",
        "iono_model": "iono_cor_gim_ku",
        "mdt": "mean_dynamic_topography",
        "swh": "swh_ku swh_ku_mgdr",
        "sigma0": "sig0_ku sig0_ku_mgdr",
        "range_rms": "range_rms_ku range_rms_ku_mgdr",
        "range_count": "range_numval_ku range_numval_ku_mgdr",
        "surface": "surface_classification_flag",
        "ice": "ice_flag rad_sea_ice_flag",
        "rain": "rain_flag",
    },
    validity={"range_ku_qual": (0,)},
)

HY_2 = replace(
    JASON_GDR_E,
    name="HY-2",
    low_rate=Rate("time", "lat(itude)?", "lon(gitude)?", "alt(itude)?", "range_ku"),
    high_rate=Rate(
        "time_20hz", "lat(itude)?_20hz", "lon(gitude)?_20hz", "alt(itude)?_20hz", "range_20hz_ku"
    ),
    corrections={**JASON_GDR_E.corrections, "long_tide": "? ocean_tide_(neq_lp|non_equil)"},
    validity={**JASON_GDR_E.validity, "alt_echo_type": (0,)},
    mission="HY-2",
)
