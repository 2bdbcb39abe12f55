<?xml version="1.0" encoding="UTF-8"?>
<!-- A tariff relay and a light relay, switching 10 minutes before sunrise and 20 after sunset. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"
    xmlns:common="http://www.opensmartgridplatform.org/schemas/common/2014/10">
  <soap:Header>
    <common:OrganisationIdentification>LianderNetManagement</common:OrganisationIdentification>
    <common:UserName>newcomer</common:UserName>
    <common:ApplicationName>curl</common:ApplicationName>
  </soap:Header>
  <soap:Body>
    <SetConfigurationRequest xmlns="http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10">
      <DeviceIdentification>device-02</DeviceIdentification>
      <Configuration>
        <LightType>RELAY</LightType>
        <RelayConfiguration>
          <RelayMap><Index>1</Index><Address>1</Address><RelayType>TARIFF_REVERSED</RelayType></RelayMap>
          <RelayMap><Index>2</Index><Address>2</Address><RelayType>LIGHT</RelayType><alias>Café Square</alias></RelayMap>
        </RelayConfiguration>
        <TimeSyncFrequency>43200</TimeSyncFrequency>
        <AutomaticSummerTimingEnabled>true</AutomaticSummerTimingEnabled>
        <AstroGateSunRiseOffset>-10</AstroGateSunRiseOffset>
        <AstroGateSunSetOffset>20</AstroGateSunSetOffset>
        <SummerTimeDetails>2027-03-28T02:00:00+01:00</SummerTimeDetails>
        <WinterTimeDetails>2027-10-31T03:00:00+02:00</WinterTimeDetails>
      </Configuration>
    </SetConfigurationRequest>
  </soap:Body>
</soap:Envelope>
