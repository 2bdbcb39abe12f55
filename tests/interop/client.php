<?php
// Usage: php client.php CONFIGURATION_WSDL DEVICE_WSDL ORGANISATION DEVICE
[, $configurationWsdl, $deviceWsdl, $organisation, $device] = $argv;

function connect(string $wsdl, string $organisation): SoapClient
{
    $client = new SoapClient($wsdl, ['cache_wsdl' => WSDL_CACHE_NONE]);
    $common = 'http://www.opensmartgridplatform.org/schemas/common/2014/10';
    $client->__setSoapHeaders([
        new SoapHeader($common, 'OrganisationIdentification', $organisation, true),
        new SoapHeader($common, 'UserName', 'php'),
        new SoapHeader($common, 'ApplicationName', 'SoapClient'),
    ]);
    return $client;
}

$configuration = connect($configurationWsdl, $organisation);
$receipt = $configuration->SetConfiguration(
    ['DeviceIdentification' => $device, 'Configuration' => ['TimeSyncFrequency' => 321]]
);
do {
    $answer = $configuration->GetSetConfigurationResponse(['AsyncRequest' => $receipt->AsyncResponse]);
} while ($answer->Result !== 'OK');
echo "result {$answer->Result}\n";

$filter = ['DeviceIdentification' => $device, 'HasTechnicalInstallation' => false];
$found = connect($deviceWsdl, $organisation)->FindDevices(['DeviceFilter' => $filter]);
echo "found {$found->Devices->DeviceIdentification}\n";

try {
    $configuration->GetConfiguration(['DeviceIdentification' => 'nowhere']);
} catch (SoapFault $fault) {
    echo "fault {$fault->detail->FunctionalFault->Code}\n";
}
