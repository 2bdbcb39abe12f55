<?xml version="1.0" encoding="UTF-8"?>
<!-- Makes the second configuration bank active. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"
    xmlns:common="http://www.opensmartgridplatform.org/schemas/common/2014/10">
  <soap:Header>
    <common:OrganisationIdentification>LianderNetManagement</common:OrganisationIdentification>
    <common:UserName>newcomer</common:UserName>
    <common:ApplicationName>curl</common:ApplicationName>
  </soap:Header>
  <soap:Body>
    <SwitchConfigurationRequest xmlns="http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10">
      <DeviceIdentification>device-02</DeviceIdentification>
      <ConfigurationBank>1</ConfigurationBank>
    </SwitchConfigurationRequest>
  </soap:Body>
</soap:Envelope>
