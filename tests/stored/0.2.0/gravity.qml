<!-- Altigrid's style of the .nc file -->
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
  <rasterrenderer type="singlebandpseudocolor" classificationMin="-66.76344311888948" nodataColor="" band="1" classificationMax="66.76344311888948" alphaBand="-1" opacity="1">
   <minMaxOrigin>
    <limits>None</limits>
    <extent>WholeRaster</extent>
    <statAccuracy>Estimated</statAccuracy>
    <cumulativeCutLower>0.02</cumulativeCutLower>
    <cumulativeCutUpper>0.98</cumulativeCutUpper>
    <stdDevFactor>2</stdDevFactor>
   </minMaxOrigin>
   <rastershader>
    <colorrampshader labelPrecision="6" colorRampType="INTERPOLATED" minimumValue="-66.763443118889484" maximumValue="66.763443118889484" classificationMode="2" clip="0">
     <colorramp type="gradient" name="[source]">
      <Option type="Map">
       <Option type="QString" value="5,48,97,255" name="color1"/>
       <Option type="QString" value="103,0,31,255" name="color2"/>
       <Option type="QString" value="0" name="discrete"/>
       <Option type="QString" value="gradient" name="rampType"/>
       <Option type="QString" value="0.166667;47,121,181,255:0.333333;159,203,225,255:0.5;247,247,247,255:0.666667;247,183,153,255:0.833333;201,71,65,255" name="stops"/>
      </Option>
      <prop k="color1" v="5,48,97,255"/>
      <prop k="color2" v="103,0,31,255"/>
      <prop k="discrete" v="0"/>
      <prop k="rampType" v="gradient"/>
      <prop k="stops" v="0.166667;47,121,181,255:0.333333;159,203,225,255:0.5;247,247,247,255:0.666667;247,183,153,255:0.833333;201,71,65,255"/>
     </colorramp>
     <item alpha="255" color="#053061" value="-66.76344311888948" label="-67 mGal"/>
     <item alpha="255" color="#2f79b5" value="-44.50896207925966" label="-45 mGal"/>
     <item alpha="255" color="#9fcbe1" value="-22.25448103962983" label="-22 mGal"/>
     <item alpha="255" color="#f7f7f7" value="0" label="0 mGal"/>
     <item alpha="255" color="#f7b799" value="22.254481039629823" label="22 mGal"/>
     <item alpha="255" color="#c94741" value="44.508962079259646" label="45 mGal"/>
     <item alpha="255" color="#67001f" value="66.76344311888948" label="≥ 67 mGal (up to 77)"/>
     <rampLegendSettings direction="0" orientation="2" minimumLabel="" prefix="" suffix=" mGal" useContinuousLegend="0" maximumLabel="">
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
