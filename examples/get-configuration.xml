<?xml version="1.0" encoding="UTF-8"?>
<!-- Reads the settings from a device. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"
    xmlns:common="http://www.opensmartgridplatform.org/schemas/common/2014/10">
  <soap:Header>
    <common:OrganisationIdentification>LianderNetManagement</common:OrganisationIdentification>
    <common:UserName>newcomer</common:UserName>
    <common:ApplicationName>curl</common:ApplicationName>
  </soap:Header>
  <soap:Body>
    <GetConfigurationRequest xmlns="http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10">
      <DeviceIdentification>device-02</DeviceIdentification>
    </GetConfigurationRequest>
  </soap:Body>
</soap:Envelope>
