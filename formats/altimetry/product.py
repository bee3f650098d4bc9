"""Agency altimetry products, described by their variables' names.

Each entry is one or more regular expressions separated by spaces, the usual variable first. A `?`
among a correction's candidates means that some baselines leave it out of their anomaly.
"""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Rate:
    """The variables that come at one sample rate."""

    time: str
    lat: str
    lon: str
    altitude: str
    range: str


@dataclass(frozen=True)
class Product:
    """`fields` become attributes; one named `<correction>_model` is that correction's stand-in."""

    name: str
    low_rate: Rate
    high_rate: Rate | None
    anomaly: str
    mean_surface: str
    corrections: dict[str, str]
    fields: dict[str, str] = field(default_factory=dict)
    topex: bool = False


PRODUCTS = (
    Product(
        "Jason GDR-C/D/E, SARAL",
        Rate("time", "lat", "lon", "alt", "range_ku range"),
        Rate(
            "time_[24]0hz", "lat_[24]0hz", "lon_[24]0hz", "alt_[24]0hz", "range_20hz_ku range_40hz"
        ),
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
            "swh": "swh(_ku)?",
            "sigma0": "sig0(_ku)?",
            "range_rms": "range_rms(_ku)?",
            "range_count": "range_numval(_ku)?",
            "surface": "surface_type",
            "ice": "ice_flag",
            "rain": "rain_flag",
        },
        topex=True,
    ),
    Product(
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
        },
        {
            "wet_model": "data_01/model_wet_tropo_cor_measurement_altitude "
            "data_01/model_wet_tropo_cor_zero_altitude",
            "iono_model": "data_01/ku/iono_cor_gim",
            "swh": "data_01/ku/swh_ocean",
            "sigma0": "data_01/ku/sig0_ocean",
            "range_rms": "data_01/ku/range_ocean_rms",
            "range_count": "data_01/ku/range_ocean_numval",
            "surface": "data_01/surface_classification_flag",
            "ice": "data_01/ice_flag data_01/rad_sea_ice_flag",
            "rain": "data_01/rain_flag",
        },
    ),
    Product(
        "Sentinel-3, CryoSat-2 ocean",
        Rate("time_01", "lat_01", "lon_01", "alt_01", "range_ocean_01_ku"),
        Rate("time_20_ku", "lat_20_ku", "lon_20_ku", "alt_20_ku", "range_ocean_20_ku"),
        "ssha_01_ku",
        "mean_sea_surf_sol1_01 mean_sea_surf_sol2_01",
        {
            "dry": "mod_dry_tropo_cor(_zero_altitude)?_01 mod_dry_tropo_cor_meas_altitude_01",
            "wet": "rad_wet_tropo_cor_01_ku gpd_wet_tropo_cor_01 "
            "rad_wet_tropo_cor_sst_gam_01_ku mod_wet_tropo_cor(_zero_altitude)?_01",
            "iono": "iono_cor_alt_filtered_01_ku iono_cor_alt_01_ku iono_cor_gim_01(_ku)?",
            "ssb": "sea_state_bias_01_ku",
            "solid_tide": "solid_earth_tide_01",
            "ocean_tide": "ocean_tide_sol2_01 ocean_tide_sol1_01",
            "long_tide": "ocean_tide_non_eq_01 ?",
            "pole_tide": "pole_tide_01",
            "internal_tide": "internal_tide(_sol1)?_01 ?",
            "barometer": "inv_bar_cor_01 ?",
            "fluctuations": "hf_fluct_cor_01 ?",
        },
        {
            "wet_model": "mod_wet_tropo_cor(_zero_altitude)?_01",
            "iono_model": "iono_cor_gim_01(_ku)?",
            "swh": "swh_ocean_01_ku",
            "sigma0": "sig0_ocean_01_ku",
            "range_rms": "range_ocean_rms_01_ku",
            "range_count": "range_ocean_numval_01_ku",
            "surface": "surf_type_01",
            "rain": "rain_flag_01_ku",
        },
    ),
    Product(
        "RADS",
        Rate("time", "lat", "lon", r"alt_gdr[fed] alt_(?!rate)\w+", "range_k[ua]"),
        None,
        "ssha sla",
        r"mss_dtu\d+ mss_\w+",
        {
            "dry": r"dry_tropo_ecmwf dry_tropo_\w+",
            "wet": r"wet_tropo_rad gpd_wet_tropo_cor wet_tropo_ecmwf",
            "iono": "iono_alt_smooth iono_alt iono_gim iono_nic09",
            "ssb": r"ssb_cls ssb_\w+",
            "solid_tide": "tide_solid",
            "ocean_tide": r"tide_ocean_fes\d+ tide_ocean_got\w+",
            "load_tide": r"tide_load_fes\d+ tide_load_got\w+",
            "long_tide": "? tide_non_equil",
            "pole_tide": "tide_pole",
            "internal_tide": "? tide_internal",
            "dac": "inv_bar_mog2d dac inv_bar_static",
            "frame": "ref_frame_offset ?",
        },
        {
            "wet_model": "wet_tropo_ecmwf",
            "iono_model": "iono_gim",
            "swh": "swh_k[ua]",
            "sigma0": "sig0_k[ua]",
            "range_rms": "range_rms_k[ua]",
            "range_count": "range_numval_k[ua]",
        },
        topex=True,
    ),
)
