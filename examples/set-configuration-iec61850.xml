<?xml version="1.0" encoding="UTF-8"?>
<!-- Has an IEC 61850 controller ask its time server every 12 hours. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"
    xmlns:common="http://www.opensmartgridplatform.org/schemas/common/2014/10">
  <soap:Header>
    <common:OrganisationIdentification>LianderNetManagement</common:OrganisationIdentification>
    <common:UserName>newcomer</common:UserName>
    <common:ApplicationName>curl</common:ApplicationName>
  </soap:Header>
  <soap:Body>
    <SetConfigurationRequest xmlns="http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10">
      <DeviceIdentification>KAI-0000000053</DeviceIdentification>
      <Configuration>
        <NtpHost>ntp.example.org</NtpHost>
        <NtpEnabled>true</NtpEnabled>
        <NtpSyncInterval>720</NtpSyncInterval>
      </Configuration>
    </SetConfigurationRequest>
  </soap:Body>
</soap:Envelope>
