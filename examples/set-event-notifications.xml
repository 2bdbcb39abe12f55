<?xml version="1.0" encoding="UTF-8"?>
<!-- Has a device report light and firmware events, and no others. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"
    xmlns:common="http://www.opensmartgridplatform.org/schemas/common/2014/10">
  <soap:Header>
    <common:OrganisationIdentification>LianderNetManagement</common:OrganisationIdentification>
    <common:UserName>newcomer</common:UserName>
    <common:ApplicationName>curl</common:ApplicationName>
  </soap:Header>
  <soap:Body>
    <SetEventNotificationsRequest xmlns="http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10">
      <DeviceIdentification>device-02</DeviceIdentification>
      <EventNotifications>LIGHT_EVENTS</EventNotifications>
      <EventNotifications>FIRMWARE_EVENTS</EventNotifications>
    </SetEventNotificationsRequest>
  </soap:Body>
</soap:Envelope>
