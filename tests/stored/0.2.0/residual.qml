<!-- Altigrid's style of the .tif file -->
<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.16-Białowieża" styleCategories="Symbology|Labeling|Temporal|Elevation">
 <temporal enabled="0" mode="0" fetchMode="0">
  <fixedRange>
   <start></start>
   <end></end>
  </fixedRange>
 </temporal>
 <pipe-data-defined-properties>
  <Option type="Map">
   <Option type="QString" value="" name="name"/>
   <Option name="properties"/>
   <Option type="QString" value="collection" name="type"/>
  </Option>
 </pipe-data-defined-properties>
 <pipe>
  <provider>
   <resampling zoomedInResamplingMethod="cubic" enabled="true" zoomedOutResamplingMethod="nearestNeighbour" maxOversampling="2"/>
  </provider>
  <rasterrenderer type="singlebandpseudocolor" classificationMin="-0.239905715890955" nodataColor="" band="1" classificationMax="1.386335754612483" alphaBand="-1" opacity="1">
   <minMaxOrigin>
    <limits>None</limits>
    <extent>WholeRaster</extent>
    <statAccuracy>Estimated</statAccuracy>
    <cumulativeCutLower>0.02</cumulativeCutLower>
    <cumulativeCutUpper>0.98</cumulativeCutUpper>
    <stdDevFactor>2</stdDevFactor>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader labelPrecision="6" colorRampType="INTERPOLATED" minimumValue="-0.23990571589095486" maximumValue="1.3863357546124833" classificationMode="2" clip="0">
     <colorramp type="gradient" name="[source]">
      <Option type="Map">
       <Option type="QString" value="68,1,84,255" name="color1"/>
       <Option type="QString" value="253,231,37,255" name="color2"/>
       <Option type="QString" value="0" name="discrete"/>
       <Option type="QString" value="gradient" name="rampType"/>
       <Option type="QString" value="0.166667;68,57,131,255:0.333333;49,104,142,255:0.5;33,145,140,255:0.666667;53,183,121,255:0.833333;144,215,67,255" name="stops"/>
      </Option>
      <prop k="color1" v="68,1,84,255"/>
      <prop k="color2" v="253,231,37,255"/>
      <prop k="discrete" v="0"/>
      <prop k="rampType" v="gradient"/>
      <prop k="stops" v="0.166667;68,57,131,255:0.333333;49,104,142,255:0.5;33,145,140,255:0.666667;53,183,121,255:0.833333;144,215,67,255"/>
     </colorramp>
     <item alpha="255" color="#440154" value="-0.239905715890955" label="≤ -0.24 m (down to -0.26)"/>
     <item alpha="255" color="#443983" value="0.0311345291929515" label="0.03 m"/>
     <item alpha="255" color="#31688e" value="0.302174774276858" label="0.30 m"/>
     <item alpha="255" color="#21918c" value="0.573215019360764" label="0.57 m"/>
     <item alpha="255" color="#35b779" value="0.84425526444467" label="0.84 m"/>
     <item alpha="255" color="#90d743" value="1.115295509528577" label="1.12 m"/>
     <item alpha="255" color="#fde725" value="1.386335754612483" label="1.39 m"/>
     <rampLegendSettings direction="0" orientation="2" minimumLabel="" prefix="" suffix=" m" useContinuousLegend="0" maximumLabel="">
      <numericFormat id="basic">
       <Option type="Map">
        <Option type="QChar" value="" name="decimal_separator"/>
        <Option type="int" value="6" name="decimals"/>
        <Option type="int" value="0" name="rounding_type"/>
        <Option type="bool" value="false" name="show_plus"/>
        <Option type="bool" value="true" name="show_thousand_separator"/>
        <Option type="bool" value="false" name="show_trailing_zeros"/>
        <Option type="QChar" value="" name="thousand_separator"/>
       </Option>
      </numericFormat>
     </rampLegendSettings>
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
  <brightnesscontrast gamma="1" contrast="0" brightness="0"/>
  <huesaturation grayscaleMode="0" colorizeStrength="100" colorizeGreen="128" invertColors="0" colorizeBlue="128" colorizeRed="255" saturation="0" colorizeOn="0"/>
  <rasterresampler maxOversampling="2"/>
  <resamplingStage>provider</resamplingStage>
 </pipe>
 <blendMode>0</blendMode>
</qgis>
