<!DOCTYPE CurveSetXML>
<curve_set image_width="512" image_height="512" nb_curves="13">
 <!-- night sky -->
 <curve nb_control_points="7" nb_left_colors="2" nb_right_colors="2">
  <control_points_set>
   <control_point x="14" y="0"/><control_point x="12.7" y="42.7"/><control_point x="6" y="170.7"/>
   <control_point x="6" y="256"/><control_point x="6" y="341.3"/><control_point x="12.7" y="469.3"/>
   <control_point x="14" y="512"/>
  </control_points_set>
  <left_colors_set>
   <left_color B="5" G="6" R="28" globalID="0"/>
   <left_color B="5" G="6" R="28" globalID="20"/>
  </left_colors_set>
  <right_colors_set>
   <right_color B="7" G="10" R="42" globalID="0"/>
   <right_color B="20" G="16" R="64" globalID="20"/>
  </right_colors_set>
 </curve>
 <!-- haze -->
 <curve nb_control_points="7" nb_left_colors="2" nb_right_colors="2">
  <control_points_set>
   <control_point x="150" y="0"/><control_point x="148" y="20"/><control_point x="138" y="81.7"/>
   <control_point x="138" y="120"/><control_point x="138" y="158.3"/><control_point x="148" y="211.7"/>
   <control_point x="150" y="230"/>
  </control_points_set>
  <left_colors_set>
   <left_color B="34" G="26" R="85" globalID="0"/>
   <left_color B="74" G="36" R="104" globalID="20"/>
  </left_colors_set>
  <right_colors_set>
   <right_color B="42" G="28" R="92" globalID="0"/>
   <right_color B="86" G="42" R="108" globalID="20"/>
  </right_colors_set>
 </curve>
 <!-- the lodestar -->
 <curve nb_control_points="25" nb_left_colors="2" nb_right_colors="2">
  <control_points_set>
   <control_point x="82" y="154"/><control_point x="80.8" y="146.5"/><control_point x="79.6" y="139"/>
   <control_point x="78.5" y="131.5"/><control_point x="71" y="130.4"/><control_point x="63.5" y="129.2"/>
   <control_point x="56" y="128"/><control_point x="63.5" y="126.8"/><control_point x="71" y="125.6"/>
   <control_point x="78.5" y="124.5"/><control_point x="79.6" y="117"/><control_point x="80.8" y="109.5"/>
   <control_point x="82" y="102"/><control_point x="83.2" y="109.5"/><control_point x="84.4" y="117"/>
   <control_point x="85.5" y="124.5"/><control_point x="93" y="125.6"/><control_point x="100.5" y="126.8"/>
   <control_point x="108" y="128"/><control_point x="100.5" y="129.2"/><control_point x="93" y="130.4"/>
   <control_point x="85.5" y="131.5"/><control_point x="84.4" y="139"/><control_point x="83.2" y="146.5"/>
   <control_point x="82" y="154"/>
  </control_points_set>
  <left_colors_set>
   <left_color B="255" G="255" R="255" globalID="0"/>
   <left_color B="255" G="255" R="255" globalID="80"/>
  </left_colors_set>
  <right_colors_set>
   <right_color B="143" G="166" R="240" globalID="0"/>
   <right_color B="143" G="166" R="240" globalID="80"/>
  </right_colors_set>
 </curve>
 <!-- sun -->
 <curve nb_control_points="13" nb_left_colors="5" nb_right_colors="5">
  <control_points_set>
   <control_point x="218" y="376"/><control_point x="198.1" y="376"/><control_point x="182" y="359.9"/>
   <control_point x="182" y="340"/><control_point x="182" y="320.1"/><control_point x="198.1" y="304"/>
   <control_point x="218" y="304"/><control_point x="237.9" y="304"/><control_point x="254" y="320.1"/>
   <control_point x="254" y="340"/><control_point x="254" y="359.9"/><control_point x="237.9" y="376"/>
   <control_point x="218" y="376"/>
  </control_points_set>
  <left_colors_set>
   <left_color B="255" G="246" R="208" globalID="0"/>
   <left_color B="255" G="251" R="230" globalID="10"/>
   <left_color B="255" G="246" R="208" globalID="20"/>
   <left_color B="255" G="228" R="154" globalID="30"/>
   <left_color B="255" G="246" R="208" globalID="40"/>
  </left_colors_set>
  <right_colors_set>
   <right_color B="255" G="174" R="85" globalID="0"/>
   <right_color B="245" G="138" R="88" globalID="10"/>
   <right_color B="255" G="174" R="85" globalID="20"/>
   <right_color B="255" G="200" R="96" globalID="30"/>
   <right_color B="255" G="174" R="85" globalID="40"/>
  </right_colors_set>
 </curve>
 <!-- cloud -->
 <curve nb_control_points="7" nb_left_colors="3" nb_right_colors="3">
  <control_points_set>
   <control_point x="150" y="372"/><control_point x="147.7" y="381.7"/><control_point x="136.7" y="408.7"/>
   <control_point x="136" y="430"/><control_point x="135.3" y="451.3"/><control_point x="144.3" y="488.3"/>
   <control_point x="146" y="500"/>
  </control_points_set>
  <left_colors_set>
   <left_color B="106" G="48" R="112" globalID="0"/>
   <left_color B="64" G="36" R="104" globalID="10"/>
   <left_color B="52" G="32" R="94" globalID="20"/>
  </left_colors_set>
  <right_colors_set>
   <right_color B="184" G="80" R="122" globalID="0"/>
   <right_color B="255" G="144" R="120" globalID="10"/>
   <right_color B="160" G="72" R="120" globalID="20"/>
  </right_colors_set>
 </curve>
 <!-- cloud -->
 <curve nb_control_points="7" nb_left_colors="3" nb_right_colors="3">
  <control_points_set>
   <control_point x="206" y="40"/><control_point x="203.7" y="55"/><control_point x="192.3" y="97.3"/>
   <control_point x="192" y="130"/><control_point x="191.7" y="162.7"/><control_point x="202" y="218.3"/>
   <control_point x="204" y="236"/>
  </control_points_set>
  <left_colors_set>
   <left_color B="76" G="38" R="104" globalID="0"/>
   <left_color B="122" G="52" R="116" globalID="10"/>
   <left_color B="192" G="90" R="112" globalID="20"/>
  </left_colors_set>
  <right_colors_set>
   <right_color B="138" G="60" R="116" globalID="0"/>
   <right_color B="240" G="124" R="116" globalID="10"/>
   <right_color B="232" G="120" R="108" globalID="20"/>
  </right_colors_set>
 </curve>
 <!-- far range -->
 <curve nb_control_points="28" nb_left_colors="6" nb_right_colors="6">
  <control_points_set>
   <control_point x="286" y="0"/><control_point x="270.7" y="19.3"/><control_point x="255.3" y="38.7"/>
   <control_point x="240" y="58"/><control_point x="249.3" y="70.7"/><control_point x="258.7" y="83.3"/>
   <control_point x="268" y="96"/><control_point x="254" y="114"/><control_point x="240" y="132"/>
   <control_point x="226" y="150"/><control_point x="247.3" y="177.3"/><control_point x="268.7" y="204.7"/>
   <control_point x="290" y="232"/><control_point x="283.3" y="250"/><control_point x="276.7" y="268"/>
   <control_point x="270" y="286"/><control_point x="278.7" y="303.3"/><control_point x="287.3" y="320.7"/>
   <control_point x="296" y="338"/><control_point x="282.7" y="362"/><control_point x="269.3" y="386"/>
   <control_point x="256" y="410"/><control_point x="263.3" y="424"/><control_point x="270.7" y="438"/>
   <control_point x="278" y="452"/><control_point x="266.7" y="472"/><control_point x="255.3" y="492"/>
   <control_point x="244" y="512"/>
  </control_points_set>
  <left_colors_set>
   <left_color B="138" G="58" R="106" globalID="0"/>
   <left_color B="200" G="86" R="106" globalID="18"/>
   <left_color B="255" G="154" R="88" globalID="36"/>
   <left_color B="255" G="192" R="104" globalID="54"/>
   <left_color B="245" G="136" R="88" globalID="72"/>
   <left_color B="176" G="74" R="104" globalID="90"/>
  </left_colors_set>
  <right_colors_set>
   <right_color B="44" G="32" R="84" globalID="0"/>
   <right_color B="68" G="42" R="98" globalID="18"/>
   <right_color B="122" G="60" R="104" globalID="36"/>
   <right_color B="140" G="70" R="102" globalID="54"/>
   <right_color B="90" G="48" R="98" globalID="72"/>
   <right_color B="52" G="34" R="90" globalID="90"/>
  </right_colors_set>
 </curve>
 <!-- near range -->
 <curve nb_control_points="19" nb_left_colors="4" nb_right_colors="4">
  <control_points_set>
   <control_point x="306" y="0"/><control_point x="304.3" y="11.7"/><control_point x="293" y="43.3"/>
   <control_point x="296" y="70"/><control_point x="299" y="96.7"/><control_point x="317.3" y="130"/>
   <control_point x="324" y="160"/><control_point x="330.7" y="190"/><control_point x="333.3" y="220"/>
   <control_point x="336" y="250"/><control_point x="338.7" y="280"/><control_point x="342.3" y="310"/>
   <control_point x="340" y="340"/><control_point x="337.7" y="370"/><control_point x="328" y="401.3"/>
   <control_point x="322" y="430"/><control_point x="316" y="458.7"/><control_point x="307" y="498.3"/>
   <control_point x="304" y="512"/>
  </control_points_set>
  <left_colors_set>
   <left_color B="74" G="46" R="104" globalID="0"/>
   <left_color B="124" G="68" R="116" globalID="20"/>
   <left_color B="216" G="120" R="112" globalID="40"/>
   <left_color B="96" G="56" R="108" globalID="60"/>
  </left_colors_set>
  <right_colors_set>
   <right_color B="14" G="16" R="48" globalID="0"/>
   <right_color B="22" G="20" R="56" globalID="20"/>
   <right_color B="52" G="32" R="74" globalID="40"/>
   <right_color B="18" G="18" R="52" globalID="60"/>
  </right_colors_set>
 </curve>
 <!-- shore -->
 <curve nb_control_points="10" nb_left_colors="4" nb_right_colors="4">
  <control_points_set>
   <control_point x="356" y="0"/><control_point x="356.7" y="28.3"/><control_point x="359.7" y="113.3"/>
   <control_point x="360" y="170"/><control_point x="360.3" y="226.7"/><control_point x="359" y="283"/>
   <control_point x="358" y="340"/><control_point x="357" y="397"/><control_point x="354.7" y="483.3"/>
   <control_point x="354" y="512"/>
  </control_points_set>
  <left_colors_set>
   <left_color B="10" G="12" R="38" globalID="0"/>
   <left_color B="16" G="14" R="44" globalID="10"/>
   <left_color B="36" G="24" R="56" globalID="20"/>
   <left_color B="12" G="12" R="40" globalID="30"/>
  </left_colors_set>
  <right_colors_set>
   <right_color B="40" G="32" R="90" globalID="0"/>
   <right_color B="122" G="60" R="108" globalID="10"/>
   <right_color B="255" G="192" R="112" globalID="20"/>
   <right_color B="74" G="42" R="96" globalID="30"/>
  </right_colors_set>
 </curve>
 <!-- glint -->
 <curve nb_control_points="7" nb_left_colors="3" nb_right_colors="3">
  <control_points_set>
   <control_point x="388" y="292"/><control_point x="388.3" y="300.3"/><control_point x="390" y="325.3"/>
   <control_point x="390" y="342"/><control_point x="390" y="358.7"/><control_point x="388.3" y="383.7"/>
   <control_point x="388" y="392"/>
  </control_points_set>
  <left_colors_set>
   <left_color B="80" G="48" R="94" globalID="0"/>
   <left_color B="138" G="72" R="98" globalID="10"/>
   <left_color B="80" G="48" R="94" globalID="20"/>
  </left_colors_set>
  <right_colors_set>
   <right_color B="106" G="56" R="100" globalID="0"/>
   <right_color B="255" G="216" R="144" globalID="10"/>
   <right_color B="106" G="56" R="100" globalID="20"/>
  </right_colors_set>
 </curve>
 <!-- glint -->
 <curve nb_control_points="7" nb_left_colors="3" nb_right_colors="3">
  <control_points_set>
   <control_point x="414" y="306"/><control_point x="414.3" y="312"/><control_point x="416" y="330"/>
   <control_point x="416" y="342"/><control_point x="416" y="354"/><control_point x="414.3" y="372"/>
   <control_point x="414" y="378"/>
  </control_points_set>
  <left_colors_set>
   <left_color B="80" G="48" R="94" globalID="0"/>
   <left_color B="138" G="72" R="98" globalID="10"/>
   <left_color B="80" G="48" R="94" globalID="20"/>
  </left_colors_set>
  <right_colors_set>
   <right_color B="106" G="56" R="100" globalID="0"/>
   <right_color B="255" G="176" R="112" globalID="10"/>
   <right_color B="106" G="56" R="100" globalID="20"/>
  </right_colors_set>
 </curve>
 <!-- glint -->
 <curve nb_control_points="7" nb_left_colors="3" nb_right_colors="3">
  <control_points_set>
   <control_point x="440" y="320"/><control_point x="440.3" y="323.8"/><control_point x="442" y="335.3"/>
   <control_point x="442" y="343"/><control_point x="442" y="350.7"/><control_point x="440.3" y="362.2"/>
   <control_point x="440" y="366"/>
  </control_points_set>
  <left_colors_set>
   <left_color B="80" G="48" R="94" globalID="0"/>
   <left_color B="138" G="72" R="98" globalID="10"/>
   <left_color B="80" G="48" R="94" globalID="20"/>
  </left_colors_set>
  <right_colors_set>
   <right_color B="106" G="56" R="100" globalID="0"/>
   <right_color B="232" G="132" R="104" globalID="10"/>
   <right_color B="106" G="56" R="100" globalID="20"/>
  </right_colors_set>
 </curve>
 <!-- bank -->
 <curve nb_control_points="16" nb_left_colors="4" nb_right_colors="4">
  <control_points_set>
   <control_point x="420" y="0"/><control_point x="422" y="13.3"/><control_point x="422.7" y="51.7"/>
   <control_point x="432" y="80"/><control_point x="441.3" y="108.3"/><control_point x="465" y="140"/>
   <control_point x="476" y="170"/><control_point x="487" y="200"/><control_point x="493.7" y="221.7"/>
   <control_point x="498" y="260"/><control_point x="502.3" y="298.3"/><control_point x="505.3" y="358"/>
   <control_point x="502" y="400"/><control_point x="498.7" y="442"/><control_point x="482" y="493.3"/>
   <control_point x="478" y="512"/>
  </control_points_set>
  <left_colors_set>
   <left_color B="26" G="26" R="80" globalID="0"/>
   <left_color B="42" G="32" R="88" globalID="17"/>
   <left_color B="76" G="44" R="92" globalID="33"/>
   <left_color B="28" G="24" R="72" globalID="50"/>
  </left_colors_set>
  <right_colors_set>
   <right_color B="4" G="5" R="15" globalID="0"/>
   <right_color B="5" G="6" R="15" globalID="17"/>
   <right_color B="6" G="6" R="15" globalID="33"/>
   <right_color B="4" G="5" R="15" globalID="50"/>
  </right_colors_set>
 </curve>
</curve_set>
