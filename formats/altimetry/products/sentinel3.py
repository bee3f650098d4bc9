"""The marine product of Sentinel-3, and those of CryoSat-2 and Envisat, which share its layout."""

from dataclasses import replace

from .product import Product, Rate

_SEA_AND_TIDES = {
    "ssb": "sea_state_bias_01_ku",
    "solid_tide": "solid_earth_tide_01",
    "ocean_tide": "ocean_tide_sol2_01 ocean_tide_sol1_01",
    "pole_tide": "pole_tide_01",
    "slope": "? surface_slope_cor_01",
}

SENTINEL_3 = Product(
    "Sentinel-3",
    Rate("time_01", "lat_01", "lon_01", "alt_01", "range_ocean_01_ku"),
    Rate("time_20_ku", "lat_20_ku", "lon_20_ku", "alt_20_ku", "range_ocean_20_ku"),
    "ssha_01_ku",
    "mean_sea_surf_sol1_01 mean_sea_surf_sol2_01",
    {
        "dry": "mod_dry_tropo_cor(_zero_altitude)?_01 mod_dry_tropo_cor_meas_altitude_01",
        "wet": "rad_wet_tropo_cor_01_ku gpd_wet_tropo_cor_01 "
        "rad_wet_tropo_cor_sst_gam_01_ku mod_wet_tropo_cor(_zero_altitude)?_01",
        "iono": "iono_cor_alt_filtered_01_ku iono_cor_alt_01_ku iono_cor_gim_01_ku",
        **_SEA_AND_TIDES,
        "long_tide": "ocean_tide_non_eq_01 ?",
        "internal_tide": "internal_tide(_sol1)?_01 ?",
        "barometer": "inv_bar_cor_01 ?",
        "fluctuations": "hf_fluct_cor_01 ?",
    },
    {
        "wet_model": "mod_wet_tropo_cor(_zero_altitude)?_01",
        "iono_model": "iono_cor_gim_01(_ku)?",
        "mdt": "mean_dyn_topo_01",
        "swh": "swh_ocean_01_ku",
        "sigma0": "sig0_ocean_01_ku",
        "range_rms": "range_ocean_rms_01_ku",
        "range_count": "range_ocean_numval_01_ku",
        "surface": "surf_type_01",
        "rain": "rain_flag_01_ku",
    },
    validity={
        "range_ocean_qual_(01|20)_ku": (0,),
        "quality_ssha_01_ku": (0,),
        "open_sea_ice_flag_01_ku": (0, 5),  # the ocean, or not evaluated
    },
)

CRYOSAT_OCEAN = replace(
    SENTINEL_3,
    name="CryoSat-2 ocean",
    corrections={
        "dry": "mod_dry_tropo_cor_01",
        "wet": "gpd_wet_tropo_cor_01 mod_wet_tropo_cor_01",
        "iono": "iono_cor_gim_01(_ku)?",
        **_SEA_AND_TIDES,
        "long_tide": "? ocean_tide_non_eq_01",
        "internal_tide": "? internal_tide(_sol1)?_01",
        # Here, unlike in Sentinel-3 and Envisat, the first holds the inverse barometer too.
        "dac": "hf_fluct_cor_01 inv_bar_cor_01",
    },
    validity={**SENTINEL_3.validity, "qual_ssha_(01|20)_ku": (0,)},
    mission="CryoSat",
)

ENVISAT = replace(
    SENTINEL_3,
    name="Envisat GDR version 3",
    high_rate=Rate("time_20", "lat_20", "lon_20", "alt_20", "range_ocean_20_ku"),
    corrections={
        "dry": "mod_dry_tropo_cor(_reanalysis)?_01",
        "wet": "rad_wet_tropo_cor_sst_gam_01 rad_wet_tropo_cor_01 gpd_wet_tropo_cor_01 "
        "mod_wet_tropo_cor(_reanalysis)?_01",
        "iono": "filtered_iono_cor_alt_01_ku iono_cor_gim_01_ku iono_cor_alt_01_ku",
        **_SEA_AND_TIDES,
        "long_tide": "? ocean_tide_non_eq_01",
        "barometer": "inv_bar_cor_01 inv_bar_cor_reanalysis_01",
        "fluctuations": "hf_fluct_cor_01 hf_fluct_cor_reanalysis_01 ?",
    },
    fields={**SENTINEL_3.fields, "surface": "surf_class_01 surf_type_01"},
    mission="Envisat",
)
