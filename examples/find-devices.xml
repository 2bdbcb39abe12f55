<?xml version="1.0" encoding="UTF-8"?>
<!-- Searches devices by a pattern. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"
    xmlns:common="http://www.opensmartgridplatform.org/schemas/common/2014/10">
  <soap:Header>
    <common:OrganisationIdentification>LianderNetManagement</common:OrganisationIdentification>
    <common:UserName>newcomer</common:UserName>
    <common:ApplicationName>curl</common:ApplicationName>
  </soap:Header>
  <soap:Body>
    <FindDevicesRequest xmlns="http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10">
      <DeviceFilter>
        <DeviceIdentification>device-*</DeviceIdentification>
        <HasTechnicalInstallation>false</HasTechnicalInstallation>
      </DeviceFilter>
    </FindDevicesRequest>
  </soap:Body>
</soap:Envelope>
