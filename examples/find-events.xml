<?xml version="1.0" encoding="UTF-8"?>
<!-- Lists a device's events. Switching the configuration bank causes one. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"
    xmlns:common="http://www.opensmartgridplatform.org/schemas/common/2014/10">
  <soap:Header>
    <common:OrganisationIdentification>LianderNetManagement</common:OrganisationIdentification>
    <common:UserName>newcomer</common:UserName>
    <common:ApplicationName>curl</common:ApplicationName>
  </soap:Header>
  <soap:Body>
    <FindEventsRequest xmlns="http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10">
      <DeviceIdentification>device-02</DeviceIdentification>
    </FindEventsRequest>
  </soap:Body>
</soap:Envelope>
