<!-- Synthetic. The probabilities are those of the paper's running example. -->
<region>
  <north>
    <area>
      <ind>
        <depot prob="0.5">hazard</depot>
        <library prob="0.3">hazard building</library>
        <school prob="0.4">building</school>
      </ind>
    </area>
    <factory prob="0.8">building</factory>
  </north>
  <south prob="0.8">
    <spill prob="0.8">hazard</spill>
    <area>
      <mux>
        <hangar prob="0.5">building</hangar>
        <heliport prob="0.3">hazard building</heliport>
        <crater prob="0.1">hazard</crater>
      </mux>
    </area>
  </south>
</region>
