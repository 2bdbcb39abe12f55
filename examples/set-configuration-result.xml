<?xml version="1.0" encoding="UTF-8"?>
<!-- Polls for the result of set-configuration.xml. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"
    xmlns:common="http://www.opensmartgridplatform.org/schemas/common/2014/10">
  <soap:Header>
    <common:OrganisationIdentification>LianderNetManagement</common:OrganisationIdentification>
    <common:UserName>newcomer</common:UserName>
    <common:ApplicationName>curl</common:ApplicationName>
  </soap:Header>
  <soap:Body>
    <SetConfigurationAsyncRequest xmlns="http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10">
      <AsyncRequest>
        <common:CorrelationUid>PUT-THE-CORRELATION-UID-HERE</common:CorrelationUid>
        <common:DeviceId>device-02</common:DeviceId>
      </AsyncRequest>
    </SetConfigurationAsyncRequest>
  </soap:Body>
</soap:Envelope>
